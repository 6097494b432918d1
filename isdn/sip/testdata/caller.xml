<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Call, refresh the session with a re-INVITE, and hang up">
  <send retrans="500"><![CDATA[
      INVITE sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:+4930123456@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>
      Call-ID: [call_id]
      CSeq: 1 INVITE
      Contact: <sip:gateway@[local_ip]:[local_port]>
      Supported: timer
      Session-Expires: 90
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=sipp 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [media_port] RTP/AVP [formats]
      a=rtpmap:125 CLEARMODE/8000
      a=rtpmap:8 PCMA/8000
  ]]></send>
  <recv response="200">
    <action>
      <ereg regexp="90;refresher=uac" search_in="hdr" header="Session-Expires:" check_it="true" assign_to="timer"/>
    </action>
  </recv>
  <send><![CDATA[
      ACK sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:+4930123456@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 1 ACK
      Contact: <sip:gateway@[local_ip]:[local_port]>
      Content-Length: 0
  ]]></send>
  <pause milliseconds="700"/>
  <send retrans="500"><![CDATA[
      INVITE sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:+4930123456@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 2 INVITE
      Contact: <sip:gateway@[local_ip]:[local_port]>
      Supported: timer
      Session-Expires: 90
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=sipp 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [media_port] RTP/AVP [formats]
      a=rtpmap:125 CLEARMODE/8000
      a=rtpmap:8 PCMA/8000
  ]]></send>
  <recv response="200">
    <action>
      <ereg regexp="90;refresher=uac" search_in="hdr" header="Session-Expires:" check_it="true" assign_to="timer"/>
    </action>
  </recv>
  <send><![CDATA[
      ACK sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:+4930123456@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 2 ACK
      Contact: <sip:gateway@[local_ip]:[local_port]>
      Content-Length: 0
  ]]></send>
  <pause milliseconds="700"/>
  <Reference variables="timer"/>
  <send retrans="500"><![CDATA[
      BYE sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:+4930123456@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 3 BYE
      Contact: <sip:gateway@[local_ip]:[local_port]>
      Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
