"""One file a construction: plain functions from mathematics to circuits of `cx` and `u`."""
