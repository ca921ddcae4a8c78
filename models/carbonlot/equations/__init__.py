"""The mathematics. Equation numbers are those of Daryanto and Wee's paper.

Every equation is plain arithmetic on `p`, the inputs by symbol, so one statement of it serves
floats, NumPy arrays, intervals and Pyomo expressions. Start at `chain.account`.
"""
