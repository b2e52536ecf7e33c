"""Delay calculation: tables, loads and derates."""
