"""This instance as a consumer. The provider decides; this side asks, checks and keeps proof."""
