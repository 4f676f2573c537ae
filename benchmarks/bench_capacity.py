"""Capacity expansion and replacement."""

from growinv.capacity import DebtLimit, Unit, solve_expansion, solve_replacement

from .expansion_numpy import base_case
from .problems import ageing_units


class Replacement:
    params = ([(10, 20), (30, 30), (50, 40)], [False, True])
    param_names = ("units_by_periods", "merge_units")

    def setup(self, size, merge):
        self.problem = ageing_units(*size)

    def time_solve(self, size, merge):
        solve_replacement(*self.problem, merge)

    def peakmem_solve(self, size, merge):
        solve_replacement(*self.problem, merge)

    def track_nodes(self, size, merge):
        return solve_replacement(*self.problem, merge).nodes


class Expansion:
    params = ([(50, 25, 25), (200, 100, 100)],)
    param_names = ("grid",)

    def time_plan(self, grid):
        solve_expansion(base_case(), grid=grid)

    def time_debt_limit(self, grid):
        solve_expansion(base_case(debt=DebtLimit(limit=2, repayment=0.5)), grid=grid)

    def peakmem_retirable_units(self, grid):
        units = [Unit(size, 1.2, retirable=True) for size in (1, 2, 3)]
        solve_expansion(base_case(units=units), grid=grid, refine=False)
