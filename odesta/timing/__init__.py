"""Engines that work in time: sectors that change over the day, and delays."""
