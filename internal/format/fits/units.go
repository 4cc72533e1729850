package fits

import (
	"bytes"
	"regexp"
	"slices"
)

// Unit is a header with the bytes of its whole unit, so that it can be copied as it is.
type Unit struct {
	Header Header
	Bytes  []byte
}

// Units splits a whole file.
func Units(data []byte) (units []Unit, err error) {
	source, start := bytes.NewReader(data), 0
	r := NewReader(source)
	err = r.Each(func(hdu *HDU) error {
		end := min(len(data)-source.Len()-r.r.Buffered()+int(r.left), len(data))
		units, start = append(units, Unit{hdu.Header, data[start:end]}), end
		return nil
	})
	return units, err
}

var ofLayout = regexp.MustCompile(`^(XTENSION|BITPIX|NAXIS|[PG]COUNT|TFIELDS|THEAP|CHECKSUM|DATASUM|T(TYPE|FORM|UNIT|NULL|SCAL|ZERO|DISP|DIM|BCOL)\d)`)

// Cards returns those that still hold for another table in this one's place: all but its layout, and those that drop matches.
func (u Unit) Cards(drop *regexp.Regexp) (cards []Card) {
	kept := false
	for card := range slices.Chunk(u.Bytes, cardBytes) {
		if bytes.HasPrefix(card, []byte("END     ")) {
			break
		}
		if !bytes.HasPrefix(card, []byte("CONTINUE")) {
			kept = !ofLayout.Match(card) && (drop == nil || !drop.Match(card))
		}
		if kept {
			cards = append(cards, Card{Value: string(card)})
		}
	}
	return cards
}
