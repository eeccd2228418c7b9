// Sends analog pin A0 to schurwatch in framed packets (docs/framing.md):
//
//     schurwatch run --input /dev/ttyACM0 --rate 2000 --broker mqtt://localhost
//
// The tests compile this on a PC and decode its output. It has never run on hardware.

const uint32_t BAUD = 115200;
const uint32_t PERIOD_US = 500;
const uint8_t FRAMES = 20;  // a packet fits an Uno's 64-byte transmit buffer, so sending never waits
const uint8_t HEADER_SIZE = 10;

uint8_t packet[HEADER_SIZE + 2 * FRAMES + 4] = {0xA5, 0x5A, 1, /* bytes */ 2, /* channels */ 1, FRAMES};
uint8_t size = 0;  // of the packet so far
uint32_t crc;
uint32_t sequence = 0;  // the number of the next sample
uint32_t dueUs;

// The CRC grows with the packet, so that no one sample's turn takes long.
void append(uint32_t value, uint8_t bytes) {
  for (; bytes > 0; bytes--, value >>= 8) {
    packet[size++] = value;
    crc ^= value & 0xFF;
    for (uint8_t bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
  }
}

void setup() {
  Serial.begin(BAUD);
  dueUs = micros();
}

void loop() {
  int32_t lateUs = micros() - dueUs;
  if (lateUs < 0) return;
  if (lateUs >= int32_t(FRAMES * PERIOD_US)) {  // held up: skip ahead, and the node reports a gap
    sequence += lateUs / PERIOD_US;
    dueUs += lateUs / PERIOD_US * PERIOD_US;
    size = 0;
  }
  int16_t sample = analogRead(A0);

  if (size == 0) {
    crc = 0xFFFFFFFF;
    while (size < HEADER_SIZE - 4) append(packet[size], 1);
    append(sequence, 4);
  }
  append(sample, 2);
  if (size == sizeof packet - 4) {
    append(~crc, 4);
    Serial.write(packet, size);
    size = 0;
  }
  sequence++;
  dueUs += PERIOD_US;
}
