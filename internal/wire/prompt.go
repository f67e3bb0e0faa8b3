package wire

import "github.com/tidwall/gjson"

// Prompt is a request's input, sorted by how its size can be known.
type Prompt struct {
	// TextBytes is the body less its inline media. No tokenizer makes more
	// tokens of it than that.
	TextBytes int64
	// Texts is the text to count when TextBytes is too loose.
	Texts    []string
	Messages int64
	// SealedBytes is encrypted content, which the provider turns back into text.
	SealedBytes int64

	// Tokens need no count: they came as token ids, or are stored at the provider.
	Tokens int64

	Images    int64
	Documents int64 // and other media whose size the body does not show
	Tools     bool
	// VendorTools are named by type alone. The provider adds their definitions.
	VendorTools int64
}

func (p *Prompt) addText(text string) {
	if text != "" {
		p.Texts = append(p.Texts, text)
	}
}

func (p *Prompt) addValue(value gjson.Result) {
	if value.Type == gjson.JSON {
		p.addText(value.Raw)
	} else {
		p.addText(value.Str)
	}
}

func (p *Prompt) addImage(source gjson.Result) {
	p.Images++
	p.TextBytes -= int64(len(source.Raw))
}

func (p *Prompt) addDocument(source gjson.Result) {
	p.Documents++
	p.TextBytes -= int64(len(source.Raw))
}

func (p *Prompt) addSealed(value gjson.Result) { p.SealedBytes += int64(len(value.Raw)) }
