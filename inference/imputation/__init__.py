"""The paper's engine, for a constant Dirichlet or DP: data augmentation (Tanner and Wong 1987) with the counts Z."""
