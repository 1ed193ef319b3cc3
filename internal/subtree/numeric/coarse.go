package numeric

import "context"

func (r *run) solveCoarse(ctx context.Context) error { return nil }
