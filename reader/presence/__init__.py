"""Who is there: a ledger of what was asked and heard, and the loop that asks again."""
