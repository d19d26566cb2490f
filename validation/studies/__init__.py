"""The tables of the manual. Each study is a module with a function `run`."""
