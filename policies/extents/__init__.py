"""The periods and regions that an organisation names."""
