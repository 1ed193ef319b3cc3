package dataset_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/flowtree/flowtree/dataset"
)

func TestNumericMarkMatchesByValue(t *testing.T) {
	for _, rows := range []int{3, 9000} { // the second has more numbers than keep their spelling
		var text strings.Builder
		text.WriteString("x,y\n")
		for i := range rows {
			fmt.Fprintf(&text, "%d.5,a\n", i)
		}
		text.WriteString("-999,b\n-999.0,b\n-999.5,b\n")
		table := must(dataset.ReadCSV(t.Context(), strings.NewReader(text.String()), dataset.CSVOptions{Missing: []string{"-999"}}))
		if x := table.Columns()[0]; !x.IsMissing(rows) || !x.IsMissing(rows+1) || x.Number(rows+2) != -999.5 {
			t.Errorf("after %d rows: %v", rows, x.Numbers()[rows:])
		}
	}
}
