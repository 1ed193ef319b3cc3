package coupled

import (
	"context"
	"testing"

	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/internal/oracle"
	"github.com/flowtree/flowtree/tree"
)

func certified(t testing.TB, ctx context.Context, p *tree.Problem, settings tree.Settings) tree.Result {
	t.Helper()
	result, err := Solve(ctx, p, settings)
	if err == nil {
		result, err = p.Certify(result)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, oracle.Describe(p))
	}
	return result
}

func seeds(quick uint64) uint64 {
	if corpus.Full() {
		return 10 * quick
	}
	return quick
}

func TestAgreesWithBruteForce(t *testing.T) {
	for seed := range seeds(1500) {
		p := oracle.Random(seed, oracle.All)
		if err := oracle.Check(p, certified(t, t.Context(), p, tree.Settings{Threads: 1})); err != nil {
			t.Fatalf("seed %d: %v\n%s", seed, err, oracle.Describe(p))
		}
	}
}
