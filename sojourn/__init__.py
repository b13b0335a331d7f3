"""The command line and its reports. The mathematics is in `derive`, `numeric` and `verify`."""

__all__: list[str] = []
