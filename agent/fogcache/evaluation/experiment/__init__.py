"""The experiment of the paper's section VI, on any MovieLens ratings."""
