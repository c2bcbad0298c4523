// structured-headers names this browser type, and without it all of its values would be `any`.
type BufferSource = ArrayBufferView | ArrayBuffer;
