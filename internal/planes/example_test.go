package planes_test

import (
	"context"
	"fmt"

	"github.com/flowtree/flowtree/internal/planes"
)

// max(4 − 2x, 1 + x) + x/2 is least where the two lines cross, if that is in the box.
func ExampleLowest() {
	for _, upper := range []float64{10, 0.5} {
		x, value := planes.Lowest(context.Background(), [][]float64{{4, -2}, {1, 1}}, []float64{0.5}, []float64{0}, []float64{upper})
		fmt.Printf("%.2f %.2f\n", x, value)
	}
	// Output:
	// [1.00] 2.50
	// [0.50] 3.25
}
