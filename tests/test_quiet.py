import logging
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from dimension.quiet import ignoring_warnings, quiet_logger


def test_only_this_threads_matching_warnings_are_ignored():
    with warnings.catch_warnings(action="error"), ignoring_warnings("Glyph"), ThreadPoolExecutor(1) as other:
        warnings.warn("Glyph 1 is missing", stacklevel=1)
        assert isinstance(other.submit(warnings.warn, "Glyph 2 is missing").exception(), UserWarning)
        with pytest.raises(UserWarning):
            warnings.warn("Something else", stacklevel=1)


def test_blocks_that_end_out_of_order_restore_the_hosts_settings():
    logger, filters = logging.getLogger("a library"), list(warnings.filters)
    logger.setLevel(logging.INFO)
    blocks = [ignoring_warnings(), quiet_logger(logger.name), ignoring_warnings(), quiet_logger(logger.name)]
    for block in blocks:
        block.__enter__()
    for block in blocks:
        assert not logger.isEnabledFor(logging.ERROR)
        block.__exit__(None, None, None)
    assert (logger.level, warnings.filters) == (logging.INFO, filters)
