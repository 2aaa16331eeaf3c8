"""What `-m` needs: one job of a sweep, and the launchers that run many."""
