package dataset

import (
	"strings"
	"time"
)

// DateOrder says how to read a date such as 01/02/2024.
type DateOrder string

// The orders of day and month. The zero value leaves it to the data.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

// The first and last second of the years 0 to 9999, since 1970.
const earliestDate, latestDate = -62167219200, 253402300799

var (
	dayLayouts = map[DateOrder][]string{
		"": {
			"2006-1-2", "2006/1/2", "2006.1.2", "2006-01", "2006年1月2日",
			"2 Jan 2006", "2 January 2006", "2-Jan-2006", "2-Jan-06", "2 Jan 06", "2/Jan/2006", "02Jan2006",
			"Jan 2, 2006", "January 2, 2006", "Jan 2 2006", "January 2 2006", "Jan 2006", "January 2006",
			"Monday, January 2, 2006", "Monday, 2 January 2006", "Mon, 2 Jan 2006",
			"2.1.2006", "02.01.06", // nobody who writes dots puts the month first
		},
		DayFirst:   {"2/1/2006", "2-1-2006", "2/1/06", "02-01-06"},
		MonthFirst: {"1/2/2006", "1-2-2006", "1/2/06", "01-02-06"},
	}
	clockLayouts = []string{
		"15:04:05", "15:04:05Z07:00", "15:04", "15:04Z07:00", "15:04:05Z0700", "15:04:05Z07",
		"15:04:05 Z07:00", "15:04:05 Z0700", "15:04:05 Z0700 MST", "15:04:05 UTC", "15:04:05 GMT",
		"3:04:05 PM", "3:04 PM", "3:04:05PM", "3:04PM",
	}
)

// parseDate reads a date with an optional time of day, as whole seconds since
// 1970. Without a zone it is in UTC. With no order given, a date that needs
// one is not read.
func parseDate(s string, order DateOrder) (float64, bool) {
	if len(s) < len("1/2/06") || len(s) > 64 || !strings.ContainsAny(s, "0123456789") {
		return 0, false
	}
	var seconds int64
	if colon := strings.IndexByte(s, ':'); colon >= 0 {
		cut := strings.LastIndexAny(s[:colon], " T")
		if cut < 0 {
			return 0, false
		}
		clock, ok := parseLayouts(strings.ToUpper(s[cut+1:]), clockLayouts)
		if !ok {
			return 0, false
		}
		seconds, s = clock-earliestDate, strings.TrimRight(s[:cut], ", ") // a bare clock is in year 0
	}
	day, ok := int64(0), false
	if order != "" && strings.IndexAny(s, "/-") <= 2 {
		day, ok = parseLayouts(s, dayLayouts[order])
	}
	if !ok {
		day, ok = parseLayouts(s, dayLayouts[""])
	}
	seconds += day
	return float64(seconds), ok && seconds >= earliestDate && seconds <= latestDate
}

func parseLayouts(s string, layouts []string) (int64, bool) {
	for _, layout := range layouts {
		if t, err := time.Parse(layout, s); err == nil {
			return t.Unix(), true
		}
	}
	return 0, false
}

// formatDate spells an instant in UTC, without the time of day at midnight.
func formatDate(seconds float64) string {
	return strings.TrimSuffix(time.Unix(int64(seconds), 0).UTC().Format(time.DateTime), " 00:00:00")
}

// dateBetween returns the roundest instant in (lo, hi]: the start of a year if
// there is one, else of a month, a day, an hour, a minute or a second.
func dateBetween(lo, hi float64) float64 {
	middle := time.Unix(int64(lo+(hi-lo)/2), 0).UTC()
	year := time.Date(middle.Year(), 1, 1, 0, 0, 0, 0, time.UTC)
	month := year.AddDate(0, int(middle.Month())-1, 0)
	around := [][2]time.Time{{year, year.AddDate(1, 0, 0)}, {month, month.AddDate(0, 1, 0)}}
	for _, unit := range [...]time.Duration{24 * time.Hour, time.Hour, time.Minute, time.Second} {
		start := middle.Truncate(unit)
		around = append(around, [2]time.Time{start, start.Add(unit)})
	}
	for _, pair := range around {
		if pair[1].Sub(middle) < middle.Sub(pair[0]) {
			pair[0], pair[1] = pair[1], pair[0]
		}
		for _, t := range pair {
			if at := float64(t.Unix()); lo < at && at <= hi {
				return at
			}
		}
	}
	return hi
}
