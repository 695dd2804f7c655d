package report

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/unpack"
)

// name is a name of any bytes. Raw is there only if Text cannot hold them.
type name struct {
	Text escape.JSON `json:"name"`
	Raw  []byte      `json:"name_base64,omitempty"`
}

func nameOf(s string) name { return name{escape.JSON(s), escape.Raw(s)} }

type protection struct {
	Level         string  `json:"level"`
	SectorSize    int     `json:"sector_size"`
	HammingRows   int     `json:"hamming_rows"`
	ParityPercent float64 `json:"parity_percent"`
	Span          int64   `json:"span"`
	DataSectors   int64   `json:"data_sectors"`
	ParitySectors int64   `json:"parity_sectors"`
	Volumes       int     `json:"volumes"`
	Spread        int     `json:"spread"`
	FlipRate      float64 `json:"survives_flip_rate"`
	SectorShare   float64 `json:"survives_sector_share"`
	PieceShare    float64 `json:"survives_512_byte_share"`
	Burst         int64   `json:"survives_burst"`
}

func protectionOf(protected bool, l sector.Layout) *protection {
	if !protected {
		return nil
	}
	return &protection{
		Level(l.Protection), l.SectorSize, l.Rows, float64(l.ParityPermille) / 10, l.Span,
		l.DataSectors, l.ParitySectors, l.Volumes, l.Spread, l.FlipRate(), l.SectorShare(), l.PieceShare(), l.Burst,
	}
}

type health struct {
	ID               string      `json:"id"`
	State            string      `json:"state"`
	Protection       *protection `json:"protection"`
	Sectors          int64       `json:"sectors"`
	BitsCorrected    int64       `json:"bits_corrected"`
	SectorsCorrected int64       `json:"sectors_corrected"`
	SectorsLost      int64       `json:"sectors_lost"`
	SectorsRebuilt   int64       `json:"sectors_rebuilt"`
	SectorsMoved     int64       `json:"sectors_moved"`
	SectorsMended    int64       `json:"sectors_mended"`
	SectorsStale     int64       `json:"sectors_stale"`
	ParityWrong      int64       `json:"parity_wrong"`
	ForeignBytes     int64       `json:"foreign_bytes"`
	ReadErrors       int64       `json:"read_errors"`
	Margin           int         `json:"margin"`
	LostFiles        []name      `json:"lost_files"`
	LostUnnamed      bool        `json:"lost_unnamed"`
	Encryption       *encryption `json:"encryption,omitempty"`
}

func healthOf(r unpack.Report) health {
	h := r.Health
	j := health{
		ID: hex.EncodeToString(r.ID[:]), State: r.State.String(), Protection: protectionOf(r.Protected, r.Layout),
		Sectors: h.Sectors, BitsCorrected: h.BitsCorrected, SectorsCorrected: h.SectorsCorrected,
		SectorsLost: h.SectorsLost, SectorsRebuilt: h.SectorsRebuilt, SectorsMoved: h.SectorsMoved,
		SectorsMended: h.SectorsMended, SectorsStale: h.SectorsStale,
		ParityWrong: h.ParityWrong, ForeignBytes: h.ForeignBytes, ReadErrors: h.ReadErrors, Margin: h.Margin,
		LostFiles: []name{}, Encryption: encryptionOf(r.Encryption),
	}
	if r.Lost != nil {
		j.LostFiles, j.LostUnnamed = convert(r.Lost.Files, nameOf), r.Lost.Unnamed
	}
	return j
}

type verified struct {
	name
	State    string   `json:"state"`
	Archives []health `json:"archives"`
}

func verifiedOf(file string, reports []unpack.Report) verified {
	return verified{nameOf(file), Worst(reports).String(), convert(reports, healthOf)}
}

// VerifyJSON writes what verifying file found.
func VerifyJSON(w io.Writer, file string, reports []unpack.Report) error {
	return encoder(w).Encode(verifiedOf(file, reports))
}

// RepairJSON writes what repairing file found and did.
func RepairJSON(w io.Writer, file string, r unpack.RepairResult) error {
	return encoder(w).Encode(struct {
		verified
		Written   int64 `json:"written"`
		Rewritten bool  `json:"rewritten"`
	}{verifiedOf(file, r.Reports), r.Written, r.Rewritten})
}

// RescueJSON writes what was rescued from image.
func RescueJSON(w io.Writer, image string, found []unpack.Rescued) error {
	type rescued struct {
		name
		Size int64 `json:"size"`
		health
	}
	return encoder(w).Encode(struct {
		name
		Archives []rescued `json:"archives"`
	}{nameOf(image), convert(found, func(r unpack.Rescued) rescued { return rescued{nameOf(r.Path), r.Size, healthOf(r.Report)} })})
}

type params struct {
	Level       uint8  `json:"level,omitempty"`
	Order       string `json:"order,omitempty"`
	FirstWidth  uint8  `json:"first_width,omitempty"`
	CodeWidth   uint8  `json:"code_width,omitempty"`
	EarlyChange bool   `json:"early_change,omitempty"`
	ClearCode   bool   `json:"clear_code,omitempty"`
	StopCode    bool   `json:"stop_code,omitempty"`
	StopFirst   bool   `json:"stop_first,omitempty"`
	Clear       string `json:"clear,omitempty"`
	Alphabet    string `json:"alphabet,omitempty"`
	Group       uint8  `json:"group,omitempty"`
	Table       string `json:"table,omitempty"`
}

func paramsOf(p codecs.Params) params {
	j := params{
		Level: p.Level, FirstWidth: p.FirstWidth, CodeWidth: p.MaxWidth, EarlyChange: p.EarlyChange,
		ClearCode: p.ClearCode, StopCode: p.StopCode, StopFirst: p.StopFirst, Group: p.Group,
		Order: map[codecs.Order]string{codecs.LSB: "lsb", codecs.MSB: "msb"}[p.Order],
		Clear: map[codecs.Clear]string{codecs.ClearFull: "full", codecs.ClearAdaptive: "adaptive", codecs.ClearNever: "never"}[p.Clear],
		Table: map[codecs.Preset]string{codecs.English: "english"}[p.Preset],
	}
	if a := p.Alphabet; a.Size != 0 {
		j.Alphabet = fmt.Sprintf("0x%02x-0x%02x", a.First, int(a.First)+int(a.Size)-1)
	}
	return j
}

// InfoJSON writes the description of the archives in file.
func InfoJSON(w io.Writer, file string, infos []unpack.Info) error {
	type codec struct {
		Name string `json:"codec"`
		params
		Blocks int64 `json:"blocks"`
		Raw    int64 `json:"raw_size"`
		Stored int64 `json:"stored_size"`
	}
	type archive struct {
		ID           string      `json:"id"`
		Content      string      `json:"content"`
		Entries      int64       `json:"entries"`
		Files        int64       `json:"files"`
		Directories  int64       `json:"directories"`
		Unpacked     int64       `json:"unpacked_size"`
		Compressed   int64       `json:"compressed_size"`
		Size         int64       `json:"archive_size"`
		Codecs       []codec     `json:"codecs"`
		Deduplicated bool        `json:"deduplicated,omitempty"`
		Protection   *protection `json:"protection"`
		Encryption   *encryption `json:"encryption,omitempty"`
	}
	codecOf := func(u unpack.CodecUse) codec { return codec{u.Name, paramsOf(u.Params), u.Blocks, u.Raw, u.Stored} }
	return encoder(w).Encode(struct {
		name
		Archives []archive `json:"archives"`
	}{nameOf(file), convert(infos, func(i unpack.Info) archive {
		return archive{
			hex.EncodeToString(i.ID[:]), i.Content.String(), i.Entries, i.Files, i.Dirs, i.Size, i.Packed, archiveSize(i),
			convert(i.Codecs, codecOf), i.Deduplicated, protectionOf(i.Protected, i.Layout), encryptionOf(i.Encryption),
		}
	})})
}

func encoder(w io.Writer) *json.Encoder {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	return e
}

// convert maps a slice. The result is never nil, and so never null in JSON.
func convert[From, To any](from []From, f func(From) To) []To {
	to := make([]To, len(from))
	for i, v := range from {
		to[i] = f(v)
	}
	return to
}
