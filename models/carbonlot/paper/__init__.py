"""Daryanto and Wee's example, and the check of carbonlot against their tables."""
