"""Lowering, layout on a device, reports and export."""
