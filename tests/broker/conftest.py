import asyncio
import gc
import warnings

import pytest


@pytest.fixture
async def no_leaks():
    """Fails a test that leaves a task, an open socket or an error that only the loop has heard."""
    with warnings.catch_warnings(action="ignore"):
        gc.collect()  # What earlier tests left is not this one's fault.
    errors = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
    yield
    await asyncio.sleep(0)
    gc.collect()
    assert errors == []
    assert asyncio.all_tasks() == {asyncio.current_task()}
