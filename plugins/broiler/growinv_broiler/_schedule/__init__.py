"""`broiler-schedule`: sale ages at known prices."""
