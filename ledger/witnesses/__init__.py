"""Follows and cosigns other instances' logs, and gathers their cosignatures on ours."""
