"""The page on which people vote on candidate events."""
