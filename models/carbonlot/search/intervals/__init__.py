"""Interval branch and bound: the search that proves that no plan costs less.

It needs only NumPy, and knows nothing of lot sizes beyond the functions in `equations/phi.py`.
"""
