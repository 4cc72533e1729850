package viz

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// tick is a mark on an axis. A minor one is shorter and has no label.
type tick struct {
	value float64
	label string
	minor bool
}

func numbered(names []string, first float64) []tick {
	if len(names) == 0 {
		return nil
	}
	var ticks []tick
	for i, name := range names {
		ticks = append(ticks, tick{value: first + float64(i), label: name})
	}
	return ticks
}

// ticks returns at most about room labelled ticks, and the minor ones between.
func (s scale) ticks(room int) []tick {
	if s.log {
		return s.logTicks(max(2, room))
	}
	return s.linearTicks(max(2, room))
}

// linearTicks steps by 1, 2 or 5 times a power of ten, with two labels or more.
func (s scale) linearTicks(room int) []tick {
	exponent := int(math.Floor(math.Log10((s.high - s.low) / float64(room))))
	var best []tick
	for _, step := range []struct{ digit, exponent, parts int }{
		{5, exponent - 1, 5}, {1, exponent, 5}, {2, exponent, 4}, {5, exponent, 5}, {1, exponent + 1, 5},
	} {
		ticks, labels := s.steps(step.digit, step.exponent, step.parts)
		if best != nil && labels < 2 {
			break
		}
		if best = ticks; labels <= room {
			break
		}
	}
	return best
}

func (s scale) steps(digit, exponent, parts int) (ticks []tick, labels int) {
	minor := float64(digit) * math.Pow10(exponent) / float64(parts)
	magnitude := int(math.Floor(math.Log10(max(math.Abs(s.low), math.Abs(s.high)))))
	for k := math.Floor(s.low / minor); k <= math.Ceil(s.high/minor); k++ {
		t := tick{value: k * minor, minor: math.Mod(k, float64(parts)) != 0}
		if !s.holds(t.value) {
			continue
		}
		if !t.minor {
			t.label = linearLabel(t.value, exponent, magnitude)
			labels++
		}
		ticks = append(ticks, t)
	}
	return ticks, labels
}

// linearLabel writes v down to the digit 10^last, on an axis of size 10^magnitude.
func linearLabel(v float64, last, magnitude int) string {
	switch {
	case v == 0:
		return "0"
	case magnitude >= -3 && magnitude <= 4:
		return minus(strconv.FormatFloat(v, 'f', max(0, -last), 64))
	}
	digits := int(math.Floor(math.Log10(math.Abs(v))+1e-9)) - last
	return scientific(strconv.FormatFloat(v, 'e', max(0, digits), 64))
}

func (s scale) logTicks(room int) []tick {
	first, last := int(math.Floor(math.Log10(s.low))), int(math.Ceil(math.Log10(s.high)))
	decades := math.Log10(s.high) - math.Log10(s.low)
	stride := max(1, int(math.Ceil(decades/float64(room+1))))
	for stride > 1 && s.decadeMarks(first, last, stride) < 2 {
		stride--
	}
	withHalves := decades < 1.3 || decades < 2 && (room >= 5 || s.decadeMarks(first, last, 1) < 2)
	var ticks []tick
	labels := 0
	for exponent := first; exponent <= last; exponent++ {
		for digit := 1; digit <= 9; digit++ {
			t := tick{value: float64(digit) * math.Pow10(exponent), minor: true}
			if !s.holds(t.value) || digit > 1 && (stride > 1 || decades > 9) || decades > 60 && exponent%stride != 0 {
				continue
			}
			if digit == 1 && exponent%stride == 0 || withHalves && (digit == 2 || digit == 5) {
				t.minor, t.label = false, s.logLabel(digit, exponent)
				labels++
			}
			ticks = append(ticks, t)
		}
	}
	if labels < 2 && decades < 1 {
		return s.linearTicks(room)
	}
	return ticks
}

func (s scale) decadeMarks(first, last, stride int) (count int) {
	for exponent := first; exponent <= last; exponent++ {
		if exponent%stride == 0 && s.holds(math.Pow10(exponent)) {
			count++
		}
	}
	return count
}

func (s scale) logLabel(digit, exponent int) string {
	switch {
	case s.low > 1e-3 && s.high < 1e4:
		return strconv.FormatFloat(float64(digit)*math.Pow10(exponent), 'f', max(0, -exponent), 64)
	case digit == 1:
		return TeX(fmt.Sprintf("10^{%d}", exponent))
	}
	return scientific(fmt.Sprintf("%de%d", digit, exponent))
}

// scientific typesets a formatted number: -1.5e-07 becomes −1.5×10⁻⁷.
func scientific(number string) string {
	mantissa, exponent, found := strings.Cut(number, "e")
	power, err := strconv.Atoi(exponent)
	if !found || err != nil {
		return minus(number)
	}
	return TeX(fmt.Sprintf(`%s\times10^{%d}`, mantissa, power))
}

// minus gives a number a true minus sign, or none if it has rounded to zero.
func minus(number string) string {
	digits, negative := strings.CutPrefix(number, "-")
	if negative && strings.Trim(digits, "0.") != "" {
		return "−" + digits
	}
	return digits
}
