"""Child processes that run a large site's parts, so that the dispatcher has a loop to itself."""
