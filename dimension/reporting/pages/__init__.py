"""Each command has a module with `build(result, full) -> Document`, which solves nothing.

`full` is False for the terminal, which shows no charts. With `full`, the result is a finished one. The frame
adds warnings, any verification, the assumptions, the method and the inputs.
"""
