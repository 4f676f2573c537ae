"""The `growinv` program, which is also `python -m growinv`."""

import gc


def run() -> None:
    # Imports make a million objects that live to the end. Searching them for garbage, as they come
    # and again at exit, takes a fifth of a short command's time.
    gc.set_threshold(200_000, 50, 100)
    from .cli import main

    try:
        main(prog_name="growinv")
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
