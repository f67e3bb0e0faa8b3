package wire

// The two fields in which OpenAI-format providers take an output cap.
const (
	MaxTokens           = "max_tokens"
	MaxCompletionTokens = "max_completion_tokens"
)

func (s *scan) readOpenAIChat(root *object) {
	for _, field := range []string{MaxTokens, MaxCompletionTokens} {
		if limit, given := root.count(field, 1, maxCap); given && (!s.HasCap || limit < s.Cap) {
			s.Cap, s.HasCap = limit, true
		}
	}
	if choices, given := root.count("n", 1, maxChoices); given {
		s.Choices = choices
	}
	s.thinkingBudget, _ = root.count("thinking_budget", 0, maxCap)
	s.WantsUsage = root.object("stream_options").flag("include_usage")
	s.PredictedBytes = int64(len(root.get("prediction").raw))

	root.forbid(s.storedState, "previous_response_id")
	s.readOpenAIExtras(root)
	s.readOpenAITools(root)
	root.eachObject("messages", s.readOpenAIMessage)
}

// readOpenAIExtras finds the fields that change the bill, at OpenAI or at a
// provider that speaks its format.
func (s *scan) readOpenAIExtras(root *object) {
	// OpenAI writes to its cache, and bills for that, without being asked.
	s.CacheWrite = true
	if ttl := root.object("prompt_cache_options").text("ttl"); ttl != "" && ttl != "30m" {
		s.CacheWriteLong = true
	}
	s.readCacheControl(root)

	tier := root.onlyPriced("service_tier", "auto", "default", "flex", "on_demand")
	s.autoTier = tier == "" || tier == "auto"

	root.forbid(s.unpriced, "audio", "models", "plugins", "search_parameters", "n_predict", "enable_code_interpreter")
	root.forbid(s.storedState, "conversation", "prompt", "background", "container")
	if bestOf, _ := root.count("best_of", 1, maxChoices); bestOf > s.Choices {
		s.unpriced("best_of")
	}
	root.each("modalities", func(modality value) {
		if modality.text() != "text" {
			s.unpriced("The modality " + Quote(modality.parsed().String()))
		}
	})

	if root.has("web_search_options") {
		s.addSearches("web_search_options", defaultSearches)
		s.SearchPerCall = true
	}
	if root.flag("enable_search") {
		s.addSearches("enable_search", defaultSearches)
		s.SearchPerCall = true
	}
}

func (s *scan) readOpenAITools(root *object) {
	s.Prompt.Tools = root.has("tools") || root.has("functions")
	s.Prompt.addValue(root.get("tools"))
	s.Prompt.addValue(root.get("functions"))
	root.eachObject("tools", func(tool *object) {
		switch kind := tool.text("type"); kind {
		case "", "function", "custom":
		case "web_search": // ZhipuAI's
			s.addSearches("The tool "+Quote(kind), defaultSearches)
			s.SearchPerCall = true
		case "openrouter:web_search":
			s.addSearches("The tool "+Quote(kind), defaultSearches)
		default:
			s.unpriced("The provider-side tool " + Quote(kind))
		}
		s.readCacheControl(tool)
	})
}

func (s *scan) readOpenAIMessage(message *object) {
	s.Prompt.Messages++
	message.ignore("role")
	message.forbid(s.storedState, "audio")
	s.forbidFileLink(message.get("content"))
	s.Prompt.addSealed(message.get("reasoning_details"))
	s.readCacheControl(message)
	s.readContent(message, "content", 0, s.readOpenAIPart)
	message.restIsText()
}

// forbidFileLink is for DashScope, which reads an uploaded file that a text names in this way.
func (s *scan) forbidFileLink(text value) {
	if text.hasPrefix("fileid://") {
		s.storedState("A fileid:// message")
	}
}

func (s *scan) readOpenAIPart(part *object, _ int) {
	s.readCacheControl(part)
	part.forbid(s.storedState, "file_id")
	switch kind := part.text("type"); kind {
	case "text":
		s.forbidFileLink(part.get(kind))
		s.Prompt.addValue(part.get(kind))
	case "image_url":
		s.Prompt.addImage(s.readOpenAIMedia(part, kind))
	case "file", "file_url", "document_url", "video_url", "video":
		s.Prompt.addDocument(s.readOpenAIMedia(part, kind))
	case "input_audio", "audio_url":
		s.unpriced("The content part " + Quote(kind))
	}
	part.restIsText()
}

func (s *scan) readOpenAIMedia(part *object, name string) value {
	source := part.get(name)
	if source.isObject() {
		part.object(name).forbid(s.storedState, "file_id")
	}
	return source
}
