"""Open networks of single-server stations, each served in order of arrival."""

from derive.models.network import decomposition, jackson

__all__ = ["decomposition", "jackson"]
