"""What the analyses share: searches, statistics, checks and provenance."""
