"""The real peers that the integration tests run the binary against. conftest.py offers them as fixtures."""
