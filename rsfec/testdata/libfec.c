/* Reads words as a length octet and that many data octets, each followed by
 * four parity octets. Writes libfec's parity for the data, then its verdict on
 * the word as received (0 to 2 corrections, or 255) and the word it makes of it. */
#include <fec.h>
#include <stdio.h>

int main(void)
{
	unsigned char word[255], parity[4];
	int k;

	while ((k = getchar()) != EOF) {
		void *rs = init_rs_char(8, 0x11d, 126, 1, 4, 251 - k);
		int fixed;

		if (!rs || fread(word, 1, k + 4, stdin) != (size_t)k + 4)
			return 1;
		encode_rs_char(rs, word, parity);
		fwrite(parity, 1, 4, stdout);
		fixed = decode_rs_char(rs, word, NULL, 0);
		putchar(fixed < 0 ? 255 : fixed);
		fwrite(word, 1, k + 4, stdout);
		free_rs_char(rs);
	}
	return 0;
}
