"""Results for people: text, plots, a page and a workbook."""
