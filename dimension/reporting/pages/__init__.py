"""One module a command. Each has `build(answer, full) -> Document`.

`full` is False for the terminal, which shows no charts and must not cost further solves. The frame adds
warnings, any verification, the assumptions, the method and the inputs.
"""
