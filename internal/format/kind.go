package format

import (
	"errors"
	"regexp"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
)

// Kind is the format of a file, as its first bytes show it.
type Kind string

const (
	Text    Kind = "text"
	Npy     Kind = "NumPy .npy"
	Npz     Kind = "NumPy .npz"
	FITS    Kind = "FITS"
	Parquet Kind = "Parquet"
)

const (
	gzipMagic = "\x1f\x8b"
	hdf5Magic = "\x89HDF\r\n\x1a\n"
	// sniffBytes reaches the signature of an HDF5 file that has a user block.
	sniffBytes = 2048 + len(hdf5Magic)
)

// ForCatalogues ends the refusal of a file that may be one.
const ForCatalogues = " (from a catalogue, photoz measure makes the spectra; or dataio.BinCatalogue counts its true redshifts)"

var errHDF5 = errors.New("it is an HDF5 file, which photoz does not read; convert it in Python. " +
	"SACC: sacc.Sacc.load_hdf5('in.hdf5').save_fits('out.fits'). " +
	"qp: qp.read('in.hdf5').write_to('out.fits'). " +
	"Arrays: np.savez('spectra.npz', gg=h5py.File('in.hdf5')['gg'][...]). " +
	"A catalogue: astropy.table.Table.read('in.hdf5').write('out.fits'), though photoz measure reads it as it is")

// oldPickle matches how protocols 0 and 1, which have no signature, open an
// array, a dictionary or a list.
var oldPickle = regexp.MustCompile(`^(c(numpy|copy_reg)[\w.]*\n|\([dl]p\d+\n|[\]}]q[\x00\x01])`)

// Recognise tells the kind of a file from its first bytes.
func Recognise(data []byte) (Kind, error) {
	head := string(data[:min(len(data), sniffBytes)])
	if head == "" {
		return "", errors.New("the file is empty")
	}
	for _, known := range []struct {
		magic string
		Kind  Kind
	}{
		{npy.Magic[:2], Npy},
		{"PK\x03\x04", Npz},
		{"PK\x05\x06", Npz},
		{"SIMPLE  =", FITS},
		{"PAR1", Parquet},
	} {
		if strings.HasPrefix(head, known.magic) {
			return known.Kind, nil
		}
	}
	if err := refuseForeign(head); err != nil {
		return "", err
	}
	return Text, nil
}

// refuseForeign says how to convert the formats that people try and we do not read.
func refuseForeign(head string) error {
	for _, offset := range []int{0, 512, 1024, 2048} {
		if strings.HasPrefix(head[min(offset, len(head)):], hdf5Magic) {
			return errHDF5
		}
	}
	if len(head) > 1 && head[0] == 0x80 && 2 <= head[1] && head[1] <= 5 || oldPickle.MatchString(head) {
		return errors.New("it is a Python pickle, which only Python can read; load it there and save plain arrays: " +
			"np.savez('spectra.npz', gg=np.asarray(gg, dtype=float))")
	}
	for magic, tool := range map[string]string{
		"BZh91AY&SY": "bunzip2", "\xfd7zXZ\x00": "unxz", "\x28\xb5\x2f\xfd": "unzstd", gzipMagic: "gunzip",
	} {
		if strings.HasPrefix(head, magic) {
			return errors.New("it is compressed in a way that photoz does not read; unpack it with " + tool)
		}
	}
	if strings.HasPrefix(head, "version https://git-lfs") {
		return errors.New("it is a Git LFS pointer, not the data; fetch them with git lfs pull")
	}
	return nil
}
