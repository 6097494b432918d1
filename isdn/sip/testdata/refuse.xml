<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Refuse a call, with an ISDN cause">
  <recv request="INVITE"/>
  <send retrans="500"><![CDATA[
      SIP/2.0 486 Busy Here
      [last_Via:]
      [last_From:]
      [last_To:];tag=gw[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Reason: Q.850;cause=17;text="User busy"
      Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
</scenario>
