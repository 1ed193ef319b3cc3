package dataset_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/flowtree/flowtree/dataset"
)

func TestBetween(t *testing.T) {
	inf, most, minusZero := math.Inf(1), math.MaxFloat64, math.Copysign(0, -1)
	for _, c := range [][3]float64{
		{1, 2, 1.5}, {9, 11, 10}, {0.1, 0.3, 0.2}, {42.3, 42.4, 42.35}, {120, 200, 160}, {-2, -1, -1.5}, {-1, 1000, 0},
		{1, math.Nextafter(1, 2), 1}, {minusZero, 5e-324, 0}, {-5e-324, minusZero, -5e-324}, {-5e-324, 5e-324, 0},
		{-most, most, 0}, {1e308, most, 1.4e308}, {most, inf, most}, {math.Nextafter(most, 0), inf, most},
		{-inf, inf, 0}, {0, inf, 1}, {-inf, 0, -1}, {-inf, math.Nextafter(-most, 0), -most}, {-inf, -most, -inf},
	} {
		if got := dataset.Between(c[0], c[1]); math.Float64bits(got) != math.Float64bits(c[2]) {
			t.Errorf("Between(%v, %v) = %v, want %v", c[0], c[1], got, c[2])
		}
	}
	for _, c := range [][2]float64{{1, 1}, {2, 1}, {minusZero, 0}, {math.NaN(), 1}} {
		if got := dataset.Between(c[0], c[1]); !math.IsNaN(got) {
			t.Errorf("Between(%v, %v) = %v, want NaN", c[0], c[1], got)
		}
	}
}

func significantDigits(v float64) int {
	mantissa, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', -1, 64), "e")
	return len(strings.Replace(mantissa, ".", "", 1))
}

// fewestDigits finds the answer's length another way: it cuts the digits of lo
// short, and steps up from there.
func fewestDigits(lo, hi float64) int {
	exact, exponent, _ := strings.Cut(strconv.FormatFloat(lo, 'e', 40, 64), "e")
	exact = strings.Replace(exact, ".", "", 1)
	for digits := 1; ; digits++ {
		n, _ := new(big.Int).SetString(exact[:digits], 10)
		for {
			v, _ := strconv.ParseFloat(n.String()+"e"+strconv.Itoa(must(strconv.Atoi(exponent))-digits+1), 64)
			if v >= hi {
				break
			} else if v > lo {
				return digits
			}
			n.Add(n, big.NewInt(1))
		}
	}
}

func TestBetweenIsShortest(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for i := range 10_000 {
		lo := math.Float64frombits(1 + random.Uint64N(0x7fd<<52))
		if i%2 == 0 {
			lo = float64(1+random.IntN(2000)) / 100
		}
		hi := math.Float64frombits(math.Float64bits(lo) + 2 + random.Uint64N(1<<random.IntN(54)))
		got := dataset.Between(lo, hi)
		if want := fewestDigits(lo, hi); !(lo < got && got < hi) || significantDigits(got) != want {
			t.Fatalf("Between(%v, %v) = %v, want %d digits", lo, hi, got, want)
		}
		if mirror := dataset.Between(-hi, -lo); !(-hi < mirror && mirror < -lo) || significantDigits(mirror) != significantDigits(got) {
			t.Fatalf("Between(%v, %v) = %v", -hi, -lo, mirror)
		}
	}
}
