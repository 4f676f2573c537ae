import numpy as np
import pytest

import growinv as gi
from tests.small import COW


def test_three_ways_to_save_one_herd_give_the_same_advice(shared_data):
    def advise(name, **options):
        report = gi.advise("dairy", shared_data / name, COW, **options)
        return report.tables["cows"].set_index("id")

    clean = advise("herd.csv")
    assert len(clean) == 169
    assert advise("herd_excel_eu.csv")[clean.columns].equals(clean)
    with pytest.raises(gi.ModelError, match="--unit milk=lb"):
        advise("herd_dairycomp.CSV")
    pounds = advise("herd_dairycomp.CSV", units={"milk": "lb"})
    assert len(pounds) == 170  # with a heifer
    pounds = pounds.loc[clean.index]
    assert list(pounds["action"]) == list(clean["action"])
    # A tenth of a pound rounds a yield by up to 0.023 kg, and a kg a day is worth under $200.
    assert np.abs(pounds["cow_value"] - clean["cow_value"]).max() < 0.023 * 200
