"""The models. Each module or package here declares its part of the catalog."""
