"""From a calendar to each day's quantities: the ordering rule, and days played through it.

    timetable     the calendar on real dates, round closed days
    lots          stock by best-before date, used oldest first
    requirements  what each delivery must carry: an order-up-to rule
    capacity      a full line or truck: work moves earlier, and what is left is shared out
    chain         the stock everywhere, and the orders that follow from it
    dispatch      one morning's trucks
    production    one day's runs
    opening       the stock at the start, and the forecast for each morning
    simulation    days played forward, with their records
    events        runs and loads as a table, checked against every limit
    accounts      the record added up, in units and as the ledger's activities
    orders        `network_orders`: the coming days, under the forecast
    replay        `replay`: past days, under the real sales

Days are whole numbers, and day 0 is the date `start`. Decay rates are per day.
"""
