package parquet

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	parquetgo "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/flowtree/flowtree/dataset"
)

// A speller appends a value that is not null, as a [dataset.Source] spells it.
type speller func(cell []byte, v parquetgo.Value) []byte

// leaves returns the elements of the schema that hold values, in the order of the columns.
func leaves(file *format.FileMetaData) (found []*format.SchemaElement) {
	for i := 1; i < len(file.Schema); i++ {
		if file.Schema[i].NumChildren.V == 0 && file.Schema[i].Type.Valid {
			found = append(found, &file.Schema[i])
		}
	}
	return found
}

// isCollection reports whether a column or group can have several values in a row, or
// values of several types.
func isCollection(c *parquetgo.Column) bool {
	if c.Repeated() || !c.Leaf() && len(c.Columns()) == 1 && c.Columns()[0].Repeated() {
		return true
	}
	return !c.Leaf() && c.Column("metadata") != nil && c.Column("metadata").Leaf() && (c.Column("value") != nil || c.Column("typed_value") != nil)
}

// reading returns the kind of a leaf and its speller, which is nil if a tree has no
// use for the type. The decoder turns the older annotations into logical types, and
// drops those that it does not know, which the element keeps.
func reading(t parquetgo.Type, element *format.SchemaElement) (dataset.Kind, speller) {
	logical := element.LogicalType.Value
	if converted := t.LogicalType(); logical == nil && converted != nil {
		logical = converted.Value
	}
	physical := parquetgo.Kind(element.Type.V)
	switch l := logical.(type) { // an annotation may not fit the values
	case *format.DateType:
		return dataset.Date, func(cell []byte, v parquetgo.Value) []byte {
			return appendInstant(cell, int64(v.Int32())*secondsPerDay)
		}
	case *format.TimestampType:
		return dataset.Date, func(cell []byte, v parquetgo.Value) []byte { return appendInstant(cell, seconds(v, l.Unit)) }
	case *format.TimeType:
		return dataset.TimeOfDay, func(cell []byte, v parquetgo.Value) []byte {
			s := seconds(v, l.Unit)
			return fmt.Appendf(cell, "%02d:%02d:%02d", s/3600, s/60%60, s%60)
		}
	case *format.DecimalType:
		const mostDigits = 300 // a float64 holds little more
		isWhole := holdsBytes(physical) || physical == parquetgo.Int32 || physical == parquetgo.Int64
		if !isWhole || l.Scale < 0 || l.Scale > mostDigits {
			return "", nil
		}
		return dataset.Number, func(cell []byte, v parquetgo.Value) []byte { return appendDecimal(cell, v, int(l.Scale)) }
	case *format.IntType:
		if !l.IsSigned {
			return dataset.Number, appendUnsigned
		}
	case *format.Float16Type:
		if !holdsBytes(physical) {
			return "", nil
		}
		return dataset.Number, appendFloat16
	case *format.UUIDType:
		if !holdsBytes(physical) {
			return "", nil
		}
		return dataset.Category, func(cell []byte, v parquetgo.Value) []byte {
			b := v.ByteArray()
			return fmt.Appendf(cell, "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
	case *format.BsonType, *format.GeometryType, *format.GeographyType:
		return "", nil
	}
	if element.ConvertedType.Valid && element.ConvertedType.V == deprecated.Interval {
		return "", nil
	}
	return physicalReading(physical)
}

func physicalReading(physical parquetgo.Kind) (dataset.Kind, speller) {
	switch physical {
	case parquetgo.Boolean:
		return dataset.Boolean, func(cell []byte, v parquetgo.Value) []byte { return strconv.AppendBool(cell, v.Boolean()) }
	case parquetgo.Int32, parquetgo.Int64:
		return dataset.Number, func(cell []byte, v parquetgo.Value) []byte { return strconv.AppendInt(cell, integer(v), 10) }
	case parquetgo.Float:
		return dataset.Number, func(cell []byte, v parquetgo.Value) []byte { return appendFloat(cell, float64(v.Float()), 32) }
	case parquetgo.Double:
		return dataset.Number, func(cell []byte, v parquetgo.Value) []byte { return appendFloat(cell, v.Double(), 64) }
	case parquetgo.Int96:
		return dataset.Date, appendInt96
	case parquetgo.ByteArray, parquetgo.FixedLenByteArray:
		return dataset.Category, func(cell []byte, v parquetgo.Value) []byte { return append(cell, v.ByteArray()...) }
	}
	return "", nil
}

// holdsBytes reports whether values of a kind point to bytes. The decoder does not check that
// when it is asked for them, so no other value may get to a speller that asks.
func holdsBytes(kind parquetgo.Kind) bool {
	return kind == parquetgo.ByteArray || kind == parquetgo.FixedLenByteArray || kind == parquetgo.Int96
}

func integer(v parquetgo.Value) int64 {
	if v.Kind() == parquetgo.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func appendUnsigned(cell []byte, v parquetgo.Value) []byte {
	if v.Kind() == parquetgo.Int32 {
		return strconv.AppendUint(cell, uint64(v.Uint32()), 10)
	}
	return strconv.AppendUint(cell, v.Uint64(), 10)
}

// appendFloat appends the shortest decimal for a float of that size, so that the
// float32 0.1 stays 0.1. NaN is a missing value.
func appendFloat(cell []byte, x float64, bits int) []byte {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return cell
	case size != 0 && size < 1e-6 || size >= 1e18:
		return strconv.AppendFloat(cell, x, 'e', -1, bits)
	}
	return strconv.AppendFloat(cell, x, 'f', -1, bits)
}

// appendFloat16 reads IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction.
func appendFloat16(cell []byte, v parquetgo.Value) []byte {
	bits := binary.LittleEndian.Uint16(v.ByteArray())
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	x := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		x = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction != 0:
		return cell
	case exponent == 31:
		x = math.Inf(1)
	}
	if bits>>15 != 0 {
		x = -x
	}
	return appendFloat(cell, x, 64)
}

// appendDecimal appends a whole number divided by 10^scale. Bytes hold it in
// big-endian two's complement.
func appendDecimal(cell []byte, v parquetgo.Value, scale int) []byte {
	const mostBytes = 128 // past the range of a float64, and slow to print
	var n big.Int
	if !holdsBytes(v.Kind()) {
		n.SetInt64(integer(v))
	} else if b := v.ByteArray(); len(b) > mostBytes {
		return append(cell, "overflow"...)
	} else if n.SetBytes(b); len(b) > 0 && b[0] >= 0x80 {
		n.Sub(&n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	digits, negative := strings.CutPrefix(n.String(), "-")
	if negative {
		cell = append(cell, '-')
	}
	digits = strings.Repeat("0", max(scale+1-len(digits), 0)) + digits
	cell = append(cell, digits[:len(digits)-scale]...)
	if scale > 0 {
		cell = append(append(cell, '.'), digits[len(digits)-scale:]...)
	}
	return cell
}

const secondsPerDay = 24 * 60 * 60

// seconds rounds a count of units down to whole seconds.
func seconds(v parquetgo.Value, unit format.TimeUnit) int64 {
	n, perSecond := integer(v), int64(time.Second/unit.Value.Duration())
	if n%perSecond < 0 {
		return n/perSecond - 1
	}
	return n / perSecond
}

// appendInt96 reads the timestamp of Impala and Spark: nanoseconds, then a Julian day.
func appendInt96(cell []byte, v parquetgo.Value) []byte {
	const julianDayOf1970 = 2440588
	words := v.Int96()
	nanoseconds := int64(words[1])<<32 | int64(words[0])
	return appendInstant(cell, (int64(int32(words[2]))-julianDayOf1970)*secondsPerDay+nanoseconds/1e9)
}

func appendInstant(cell []byte, seconds int64) []byte {
	if seconds%secondsPerDay == 0 {
		return time.Unix(seconds, 0).UTC().AppendFormat(cell, time.DateOnly)
	}
	return time.Unix(seconds, 0).UTC().AppendFormat(cell, time.DateTime)
}
