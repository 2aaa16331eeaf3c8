"""The page on which people vote on candidate events, and what is made of their votes."""
