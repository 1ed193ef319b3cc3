package lp_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/flowtree/flowtree/internal/corpus"
	"github.com/flowtree/flowtree/lp"
)

func TestNetlib(t *testing.T) {
	const quickRows = 1400 // larger models wait for FLOWTREE_FULL=1
	dir := filepath.Join(corpus.Require(t), "netlib")
	records, err := corpus.Records(filepath.Join(dir, "optima.csv"))
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records {
		t.Run(record["model"], func(t *testing.T) {
			file, err := os.Open(filepath.Join(dir, record["model"]+".mps.gz"))
			if err != nil {
				t.Fatal(err)
			}
			defer file.Close()
			m, err := lp.ReadMPS(t.Context(), file, lp.ReadOptions{})
			if err != nil {
				t.Fatal(err)
			}
			if len(m.Rows) > quickRows && !corpus.Full() {
				t.Skip("set FLOWTREE_FULL=1 to solve the large models")
			}
			got, err := lp.Solve(context.Background(), m)
			if err != nil {
				t.Fatal(err)
			}
			want, residuals := record.Float("objective"), m.Check(got)
			if math.Abs(got.Objective-want) > 1e-6*max(1, math.Abs(want)) || !residuals.Within(1e-6) {
				t.Errorf("%v %v with residuals %+v, want %v", got.Status, got.Objective, residuals, want)
			}
		})
	}
}
