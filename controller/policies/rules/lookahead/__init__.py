"""The `lookahead` set: rules that judge a pod together with the backlog's orders that it fills.

They keep no plan. Each works out the same `Outlook` from the warehouse as it stands, so they agree
with each other, and any one of them goes with any other rule. See docs/lookahead.md.
"""
